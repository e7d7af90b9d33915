"""The Gazebo example: a twin-thruster boat in a scenario's world. Only `server.py` imports Gazebo."""
