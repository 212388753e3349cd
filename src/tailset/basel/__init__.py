"""Basel's figures for a book, and the paper's ES_BCBS."""
