"""A search with a coarse model beside the fine one."""
