import { PrismaBetterSqlite3 } from '@prisma/adapter-better-sqlite3';
import { PrismaClient } from '@prisma/client';

export const connect = (url) => new PrismaClient({ adapter: new PrismaBetterSqlite3({ url }) });

export function listPosts(prisma) {
  const include = { author: true, tags: { orderBy: { name: 'asc' } } };
  return prisma.post.findMany({ include, orderBy: { slug: 'asc' } });
}
