"""The Udacity simulator's protocol: its server, a headless client, and its grading rule."""
