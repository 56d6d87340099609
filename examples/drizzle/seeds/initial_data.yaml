- model: plans
  fields: { code: free, name: Free, cents: 0 }
- model: plans
  fields: { code: team, name: Team, cents: 900, isPublic: false }
