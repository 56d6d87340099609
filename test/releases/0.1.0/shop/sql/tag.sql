-- seed:run on-change
create view shop_slugs as select slug from shop_tag;

-- seed:down
drop view shop_slugs;
