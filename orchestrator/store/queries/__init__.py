"""Reading a store: our own queries, users' queries, and the tables kept from them."""
