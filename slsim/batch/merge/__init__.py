"""Gathering a scan's journals into one result file."""
