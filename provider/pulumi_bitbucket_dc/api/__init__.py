"""Everything that speaks HTTP to Bitbucket."""
