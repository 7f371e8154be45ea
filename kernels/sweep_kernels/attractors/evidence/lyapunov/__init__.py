"""Evidence for chaos, tori and neutral recurrence, from the Lyapunov spectrum."""
