"""The tests that need a virtual machine or another processor: `make test-system`."""
