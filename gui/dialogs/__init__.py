"""The dialogs that ask for an edit, an import or an export."""
