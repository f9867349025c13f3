"""Chapter 3: steadying one server by its service rate (Ma and Whitt, 2015)."""
