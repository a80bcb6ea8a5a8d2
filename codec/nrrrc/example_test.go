package nrrrc_test

import (
	"fmt"

	"github.com/ueemu/ueemu/codec/nrrrc"
	"github.com/ueemu/ueemu/codec/uper"
)

func Example() {
	request := nrrrc.RRCSetupRequestIEs{
		UEIdentity:         nrrrc.InitialUEIdentity{RandomValue: new(uper.Bits(0x1234, 39))},
		EstablishmentCause: nrrrc.EstablishmentCauseMoData,
		Spare:              uper.Bits(0, 1),
	}
	data, err := uper.Marshal(nrrrc.ULCCCHMessage{Message: nrrrc.ULCCCHMessageType{
		C1: &nrrrc.ULCCCHMessageTypeC1{RRCSetupRequest: &nrrrc.RRCSetupRequest{RRCSetupRequest: request}},
	}})
	fmt.Printf("%x %v\n", data, err)

	var m nrrrc.ULCCCHMessage
	if err := uper.Unmarshal(data, &m); err != nil {
		fmt.Println(err)
		return
	}
	fmt.Println(uper.MessageName(&m), m.Message.C1.RRCSetupRequest.RRCSetupRequest.EstablishmentCause)

	request.Spare = uper.BitString{}
	_, err = uper.Marshal(&request)
	fmt.Println(err)
	// Output:
	// 100000024688 <nil>
	// rrcSetupRequest mo-Data
	// RRCSetupRequestIEs.spare: invalid value: size is 0, want 1
}

func Example_container() {
	group, err := uper.Contain(&nrrrc.CellGroupConfig{CellGroupId: 1})
	if err != nil {
		fmt.Println(err)
		return
	}
	text, err := uper.AppendJSON(nil, nrrrc.RRCSetupIEs{MasterCellGroup: group})
	fmt.Println(string(text), err)
	// Output:
	// {"radioBearerConfig":{},"masterCellGroup":{"cellGroupId":1}} <nil>
}
