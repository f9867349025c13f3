"""Exact solutions of Markovian queues."""
