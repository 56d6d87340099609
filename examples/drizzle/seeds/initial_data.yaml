plans:
  - { code: free, name: Free, cents: 0 }
  - { code: team, name: Team, cents: 900, isPublic: false }
