"""Chapter 2: queues with arrivals before opening time (Chang, 2006)."""
