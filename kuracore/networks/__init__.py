"""Who pulls whom: networks and groups, and the fields that they give."""
