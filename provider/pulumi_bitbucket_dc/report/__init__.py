"""Plans and audits, laid out for people and for programs."""
