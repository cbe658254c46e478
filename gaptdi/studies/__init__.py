"""One module or package for each command, with a public function of the command's name.

`results` and `variants` hold what several studies share.
"""
