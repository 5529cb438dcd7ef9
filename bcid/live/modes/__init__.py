"""What the lights show and when: free driving, and the cued test."""
