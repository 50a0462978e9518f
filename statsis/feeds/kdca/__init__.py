"""Korea's KDCA: its API, its portal, the portal's downloads, and the names of its diseases."""
