-- seed:run on-change
create view shop_names as select name from shop_item;
-- seed:down
drop view shop_names;
