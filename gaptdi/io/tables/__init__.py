"""Tables in text, as people and spreadsheets save them. Logs, orbits and curves are read here."""
