"""Links between planes, and the agreement of a neighbourhood on a plan for the `earth` objective."""
