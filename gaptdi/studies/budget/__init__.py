"""The study `budget`: how far may a rate or a duration go before the requirement is at risk?"""
