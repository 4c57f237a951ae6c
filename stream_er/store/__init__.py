"""RocksDB: tables, transactions and the state folder."""
