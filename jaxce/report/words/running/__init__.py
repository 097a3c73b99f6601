"""What matters to those who run a plan: waits and holds, outages, odd loads and targets."""
