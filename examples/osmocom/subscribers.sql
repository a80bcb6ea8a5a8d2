-- Two subscribers with ueemu's default keys, which are public.
INSERT INTO subscriber (id, imsi, msisdn) VALUES (1, '001010000000001', '1001'), (2, '001010000000002', '1002');
INSERT INTO auc_3g (subscriber_id, algo_id_3g, k, opc)
  SELECT id, 5, '465b5ce8b199b49faa5f0a2ee238a6bc', 'e8ed289deba952e4283b54e88e6183ca' FROM subscriber;
