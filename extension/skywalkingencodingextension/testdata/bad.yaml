topic: profiles
