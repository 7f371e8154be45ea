"""Expression graphs, their derivatives and their structure. Imports no compiler."""
