"""Readers of users' files. Each says what it kept, dropped and assumed."""
