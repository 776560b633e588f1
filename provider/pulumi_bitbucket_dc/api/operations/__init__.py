"""Bitbucket's REST operations, one module for each subject. `Client` joins them."""
