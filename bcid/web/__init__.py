"""The operator's page and the HTTP API. Only `routes` and `clients` load aiohttp."""
