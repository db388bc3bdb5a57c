"""Dublin Core in XML and in CSV."""
