"""What the tests are driven with."""
