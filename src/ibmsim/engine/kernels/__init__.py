"""The compiled life of a fish. These take only arrays and numbers, and allocate nothing."""
