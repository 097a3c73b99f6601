"""The paper's cross entropy method: one iteration, its driver, and batches of small runs."""
