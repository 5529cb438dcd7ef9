"""From a new subject to driving: the questions, the subject file and the doctor."""
