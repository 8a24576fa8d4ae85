"""MQTT: one supervised connection, and the queue that decides what it sends next."""
