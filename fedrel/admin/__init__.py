"""What an operator does around a daemon: create a party, pin others, rotate keys, check it all."""
