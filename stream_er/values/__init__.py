"""What a name, date, phone number, address or identifier means."""
