"""What marks a file as a station's database, and its format. Read without importing the migrations."""

APPLICATION_ID = int.from_bytes(b"SunP")
VERSION = 2  # the user_version that the last migration sets
