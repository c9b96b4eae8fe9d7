"""Fair share: open spectrum is divided among the users that sense it free."""
