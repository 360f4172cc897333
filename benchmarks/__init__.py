"""Measurements of speed, load and accuracy. They print tables and contact no outside host."""
