"""The licensees that apply for an award on merit."""
