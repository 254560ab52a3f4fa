"""The domain of appointment scheduling: its times, its dialogue acts, and transfer."""
