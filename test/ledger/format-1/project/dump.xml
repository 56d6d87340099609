<?xml version="1.0" encoding="utf-8"?>
<django-objects version="1.0">
<object model="shop.tag" pk="1"><field name="slug" type="CharField">drink</field></object>
<object model="shop.tag" pk="2"><field name="slug" type="CharField">retired</field></object>
<object model="shop.item" pk="1"><field name="name" type="CharField">Edited</field><field name="price" type="DecimalField">9.50</field><field name="added" type="DateTimeField">2026-01-02T03:04:05Z</field><field name="sold" type="BooleanField">True</field><field name="details" type="JSONField">null</field><field name="code" type="BinaryField">AP8=</field><field name="like" rel="ManyToOneRel" to="shop.item">1</field><field name="tags" rel="ManyToManyRel" to="shop.tag"><object pk="1"></object></field></object>
</django-objects>
