"""Several cells, each solved alone, whose curves are composed."""
