"""One module for each paper, and what they share. They use only the public interface of bifsweep."""
