"""ES_BCBS, portfolios and Basel's stressed ES."""
