"""The plant, seen as an OPC UA client: live tags, write-back, browsing and history."""
