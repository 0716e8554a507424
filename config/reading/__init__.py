"""From a file's text to a site or a scenario, gathering every problem on the way."""
